import { readFile } from 'node:fs/promises'
import { Command, InvalidArgumentError } from 'commander'
import { LOCALES, languageOfRow, sentences } from '../../worker/core/settings/locales.ts'
import type { StorageRow } from '../../worker/core/settings/storage.ts'
import { readJson, withoutBom } from '../../worker/platform/json.ts'
import { loadCatalogue } from '../../worker/platform/languages.ts'
import { list } from '../admin-api.ts'
import { CliError, exitCodes } from '../errors.ts'
import { fields, report } from '../output.ts'
import { connect } from '../service.ts'
import { systemRoute } from '../system-rows.ts'

const TAG = 'a language tag, such as nl or pt-BR'
const MAX_ROW = 10_000

type Sentences = Record<string, string>

export function localesCommand(): Command {
  const locales = new Command('locales').description('reword the pages, errors and messages, or add a language')

  locales
    .command('keys')
    .description('list the key of every sentence, with its built-in text; --json gives a file to translate')
    .argument('[language]', 'a built-in language', 'en')
    .action(async (language: string, _options, command: Command) => {
      const catalogue = await loadCatalogue(languageOfRow(language) ?? language)
      if (!catalogue) throw new CliError(`${language} is not a built-in language.`, exitCodes.usage)
      report(command, catalogue, fields(catalogue))
    })

  locales
    .command('set')
    .description('replace your sentences for a language with those of a file')
    .argument('<language>', TAG, readTag)
    .argument('<file>', 'a JSON object of key to sentence')
    .action(async (language: string, file: string, _options, command: Command) => {
      const given = await readSentences(file)
      const rows = await replaceRows(language, inRows(given))
      report(command, { language, rows }, `Set ${language}. Sentences: ${Object.keys(given).length}.`)
    })

  locales
    .command('delete')
    .description('delete your sentences for a language')
    .argument('<language>', TAG, readTag)
    .action(async (language: string, _options, command: Command) => {
      await replaceRows(language, [])
      report(command, { deleted: language }, `Deleted your sentences for ${language}.`)
    })

  return locales
}

function readTag(tag: string): string {
  const language = tag.includes('.') ? undefined : languageOfRow(tag)
  if (!language) throw new InvalidArgumentError(`It must be ${TAG}.`)
  return language
}

/** Checks the whole file first, so that a fault near its end leaves no language half written. */
async function readSentences(file: string): Promise<Sentences> {
  const text = await readFile(file, 'utf8')
  if (text.includes('\ufffd')) throw new CliError(`${file} is not in UTF-8.`)
  const { data, error } = sentences.safeParse(readJson(withoutBom(text)))
  if (!error) return data as Sentences
  throw new CliError(error.issues.map(({ path, message }) => `${String(path[0] ?? file)} ${message}`).join('\n'))
}

function inRows(given: Sentences): Sentences[] {
  const rows: Sentences[] = [{}]
  for (const [key, text] of Object.entries(given)) {
    const longer = { ...rows.at(-1), [key]: text }
    if (JSON.stringify(longer).length > MAX_ROW) rows.push({ [key]: text })
    else rows[rows.length - 1] = longer
  }
  return rows
}

/** Writes a language's rows, then deletes any others that it had. Gives the ids of those written. */
async function replaceRows(language: string, rows: Sentences[]): Promise<string[]> {
  const service = await connect()
  const { items } = await list<StorageRow>(service, `/admin/storage/_system/${LOCALES}`)
  const ids = rows.map((_, i) => (i === 0 ? language : `${language}.${i + 1}`))
  for (const [i, id] of ids.entries()) await service.text('PUT', systemRoute(LOCALES, id), rows[i])
  for (const { dataId } of items) {
    const isLeftOver = languageOfRow(dataId) === language && !ids.includes(dataId)
    if (isLeftOver) await service.text('DELETE', systemRoute(LOCALES, dataId))
  }
  return ids
}
