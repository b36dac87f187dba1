import { scratch } from './scratch.ts'

/** What a file's other rows say about its accounts: all the notes under a key of the source's choosing. */
export type Notes = (key: string) => unknown[]

/** There may be a note for each account, so they wait on disk. */
export function keepNotes(notes: Iterable<[key: string, note: unknown]>): Notes {
  const sql = scratch('CREATE TABLE notes (key TEXT, json TEXT); CREATE INDEX by_key ON notes (key)')
  const [insert, find] = [sql('INSERT INTO notes VALUES (?, ?)'), sql('SELECT json FROM notes WHERE key = ?')]
  for (const [key, note] of notes) insert.run(key, JSON.stringify(note ?? null))
  return (key) => find.all(key).map(({ json }) => JSON.parse(String(json)))
}
