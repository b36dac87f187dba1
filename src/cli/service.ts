import retry from 'p-retry'
import { dataDirectory, readRunning } from '../local/data-folder.ts'
import { errors } from '../worker/platform/errors.ts'
import { readJson } from '../worker/platform/json.ts'
import { CliError, exitCodes } from './errors.ts'
import { loadedFile } from './variables.ts'

/** A running Postern, reached with its admin token. */
export interface Service {
  url: string
  /** Sends `body` as JSON (a string goes as it is) and parses the reply. Anything but success throws `CliError`. */
  call<T>(method: string, path: string, body?: unknown): Promise<T>
  /** The same, with the reply left as text. */
  text(method: string, path: string, body?: unknown): Promise<string>
}

/**
 * Finds the service: the one at `POSTERN_URL`, else the local stack that runs on `DATA_DIR`.
 *
 * @example
 * const service = await connect()
 * const { items } = await service.call<{ items: unknown[] }>('GET', '/admin/users')
 */
export async function connect(): Promise<Service> {
  const { env } = process
  if (env.POSTERN_URL) {
    const token = env.ADMIN_TOKEN?.trim()
    if (!token) throw new CliError('POSTERN_URL is set, but ADMIN_TOKEN is not.', exitCodes.usage)
    return serviceAt(env.POSTERN_URL, token)
  }
  if (loadedFile) throw new CliError(`${loadedFile} has no ISSUER. Add the service's URL to it.`, exitCodes.usage)
  const local = await readRunning(dataDirectory(env))
  if (!local) {
    throw new CliError(
      `No local service runs on ${dataDirectory(env)}. Start one with "postern dev", or set POSTERN_URL and ADMIN_TOKEN.`,
      exitCodes.unavailable,
    )
  }
  return serviceAt(local.url, local.variables.ADMIN_TOKEN ?? '')
}

export function serviceAt(address: string, adminToken: string, timeoutMs = 60_000): Service {
  if (!/^https?:\/\/[^@]+$/i.test(address) || !URL.canParse(address)) {
    throw new CliError('POSTERN_URL must be a URL such as https://login.example.com.', exitCodes.usage)
  }
  // fetch would refuse such a header with a message that quotes the token.
  if (/[^ -~]/.test(adminToken)) throw new CliError('ADMIN_TOKEN must be one line of ASCII.', exitCodes.usage)
  const url = address.replace(/\/+$/, '')

  async function text(method: string, path: string, body?: unknown): Promise<string> {
    const headers = new Headers({ authorization: `Bearer ${adminToken}` })
    if (body !== undefined) headers.set('content-type', 'application/json')
    const reply = await fetch(url + path, {
      method,
      headers,
      body: typeof body === 'string' ? body : JSON.stringify(body),
      redirect: 'manual',
      signal: AbortSignal.timeout(timeoutMs),
    })
      .then(async (response) => ({ ok: response.ok, status: response.status, text: await response.text() }))
      .catch((error: Error) => {
        const cause = error.cause as NodeJS.ErrnoException | undefined
        throw new CliError(
          `Cannot reach ${url}: ${cause?.code ?? cause?.message ?? error.message}`,
          exitCodes.unavailable,
        )
      })
    if (!reply.ok) throw refusal(url, reply.status, reply.text)
    return reply.text
  }

  async function call<T>(method: string, path: string, body?: unknown): Promise<T> {
    const reply = await text(method, path, body)
    const value = readJson(reply)
    if (reply && value === undefined)
      throw new CliError(`${url} does not answer as Postern does.`, exitCodes.unavailable)
    return value as T
  }

  return { url, call, text }
}

/** Repeats a call that is safe to repeat, while the service is unavailable: after 0.25, 1 and 3 seconds. */
export function withRetries<T>(call: () => Promise<T>): Promise<T> {
  const isUnavailable = (error: Error) => error instanceof CliError && error.exitCode === exitCodes.unavailable
  const waits = { retries: 3, minTimeout: 250, factor: 4, maxTimeout: 3000 }
  return retry(call, { ...waits, shouldRetry: ({ error }) => isUnavailable(error) })
}

interface ErrorBody {
  error?: string
  error_description?: string
  fields?: object[]
}

function refusal(url: string, status: number, text: string): CliError {
  const body = readJson(text) as ErrorBody | null | undefined
  if (typeof body?.error !== 'string') {
    return new CliError(`${url} answered HTTP ${status}, and not as Postern does.`, exitCodes.unavailable)
  }
  // The usual reason is about users' tokens. Any other, such as a wrong audience, is worth passing on.
  const reason = body.error_description === errors.invalid_token[1].en ? '' : ` ${body.error_description}`
  const sentence = status === 401 ? `${url} does not accept this ADMIN_TOKEN.${reason}` : body.error_description
  const fields = (body.fields ?? []).map((field) => ` [${Object.values(field).filter(Boolean).join(': ')}]`)
  const exitCode = status >= 500 ? exitCodes.unavailable : exitCodes.refused
  return new CliError(`${sentence} (${body.error})${fields.join('')}`, exitCode, body.error)
}
