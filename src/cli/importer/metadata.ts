import { identifyHash } from '../../worker/core/users/hashes/formats.ts'
import type { Cells } from './cells.ts'
import { FileError } from './problems.ts'

// These patterns run on JSON, which may hold further JSON as text.
const LONG_WORDS = /[^\s"'\\]{20,}/g
const SECRET_MEMBER = /(password(_?(hash|digest))?|secret)\\*["']\s*:\s*\\*["'][^"'\\]{6}/i

/** The columns that `--metadata` names. Apps and hooks get to see them, so none may hold a secret. */
export function readChosen(cells: Cells, paths: string[]): (readonly [string, unknown])[] {
  const chosen = paths.map((path) => [path, cells.path(path)] as const).filter(([, value]) => value !== undefined)
  const [path] = chosen.find(([, value]) => holdsSecret(JSON.stringify(value))) ?? []
  if (!path) return chosen
  const advice = `keep only its other members, as in --metadata ${path}.NAME`
  throw new FileError(`${path} on line ${cells.line} holds a password, a hash or a secret; ${advice}`)
}

const holdsSecret = (json: string): boolean =>
  SECRET_MEMBER.test(json) || (json.match(LONG_WORDS) ?? []).some((word) => identifyHash(word).known)
