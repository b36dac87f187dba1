import { dataDirectory, readRunning } from '../local/data-folder.ts'
import { readSecrets } from '../local/secrets.ts'
import { CliError, exitCodes } from './errors.ts'

export type Variables = Record<string, string | undefined>

/** The file given with --secrets. It describes a deployment, so what it lacks is never taken from the local stack. */
export let loadedFile: string | undefined

export function readSecretsFile(file: string): Promise<Record<string, string>> {
  return readSecrets(file).catch((error: NodeJS.ErrnoException) => {
    throw new CliError(error.code ? `Cannot read ${file} (${error.code}).` : error.message, exitCodes.usage)
  })
}

/** Lays a secrets file over the environment. Its ISSUER is then the service that commands talk to. */
export async function loadSecrets(file: string): Promise<void> {
  const secrets = await readSecretsFile(file)
  Object.assign(process.env, secrets.ISSUER && { POSTERN_URL: secrets.ISSUER }, secrets)
  loadedFile = file
}

/** The Worker's variables: the environment's if it points at a deployment, else those of the running local stack. */
export async function findVariables(): Promise<Variables> {
  const { env } = process
  const local = loadedFile || env.DATABASE_URL || env.POSTERN_URL ? undefined : await readRunning(dataDirectory(env))
  return local ? { ...local.variables, POSTERN_URL: local.url } : env
}
