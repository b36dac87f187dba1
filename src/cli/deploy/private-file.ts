import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { appendFile, chmod, readFile, realpath } from 'node:fs/promises'
import { basename, dirname, join, matchesGlob, resolve } from 'node:path'
import { type Variables, writePrivate } from '../../local/secrets.ts'
import { CliError } from '../errors.ts'
import { readSecretsFile } from '../variables.ts'

export const readIfThere = async (file: string): Promise<Variables> => (existsSync(file) ? readSecretsFile(file) : {})

async function ignoreInGit(file: string): Promise<void> {
  const [folder, name] = [dirname(resolve(file)), basename(file)]
  const git = (...args: string[]): number | null => spawnSync('git', [...args, '--', name], { cwd: folder }).status
  if (git('ls-files', '--error-unmatch') === 0) {
    throw new CliError(`Git tracks ${file}, which is for secrets. Run "git rm --cached ${file}" first.`)
  }
  const status = git('check-ignore', '--quiet')
  if (status === 0) return
  const list = join(folder, '.gitignore')
  const text = await readFile(list, 'utf8').catch(() => '')
  // Outside a repository git cannot say, but the project's folder may become one.
  const isListed = text.split(/\r?\n/).some((line) => matchesGlob(name, line.replace(/^\//, '')))
  if (status !== 1 && (isListed || folder !== process.cwd())) return
  await appendFile(list, `${/[^\n]$/.test(text) ? '\n' : ''}/${name.replace(/[\\*?[]/g, '\\$&')}\n`)
}

/** Makes sure that only its owner can read a file, and that git ignores it. */
export async function protect(file: string): Promise<void> {
  await ignoreInGit(file)
  if (existsSync(file)) await chmod(file, 0o600)
}

export async function writeProtected(file: string, values: Variables): Promise<void> {
  await protect(file)
  await writePrivate(await realpath(file).catch(() => file), values)
}

/** Adds values to a file, and never changes one that it has. Says whether any was new. */
export async function addTo(file: string, values: Variables): Promise<boolean> {
  const stored = await readIfThere(file)
  const added = Object.entries(values).filter(([name, value]) => stored[name] !== value)
  if (added.some(([name]) => stored[name])) throw new CliError(`${file} was changed meanwhile. Run this again.`)
  if (added.length > 0) await writeProtected(file, { ...stored, ...Object.fromEntries(added) })
  return added.length > 0
}
