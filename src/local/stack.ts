import { join } from 'node:path'
import { variableNames } from '../worker/platform/config.ts'
import { pathOfIssuer } from '../worker/platform/issuer.ts'
import { bundleWorker } from './bundle.ts'
import { claimFolder, dataDirectory, keptSecrets, type Running, writeRunning } from './data-folder.ts'
import { freePort, serve } from './http.ts'
import { migrate, openDatabase } from './migrate.ts'
import type { Variables } from './secrets.ts'
import { startDatabase, startRedis } from './stores.ts'
import { type WebhookPayload, webhookReceiver } from './webhook.ts'
import { startWorker } from './workerd.ts'

export interface StackOptions {
  /** The file whose default export is the Worker. */
  entry: string
  env: NodeJS.ProcessEnv
  onLog(line: string): void
  onMessage(payload: WebhookPayload): void
}

export interface Stack extends Running, AsyncDisposable {}

/** Starts the Worker and whatever it needs that `env` does not supply. */
export async function startStack({ entry, env, onLog, onMessage }: StackOptions): Promise<Stack> {
  const started: AsyncDisposable[] = []
  const keep = <Part extends AsyncDisposable>(part: Part): Part => {
    started.unshift(part)
    return part
  }
  const stop = async (): Promise<void> => {
    for (const part of started.splice(0)) await part[Symbol.asyncDispose]()
  }

  try {
    const folder = dataDirectory(env)
    keep(await claimFolder(folder))
    const port = await choosePort(env.PORT || '8787')
    const modules = await bundleWorker(entry)
    const origin = `http://localhost:${port}`
    const variables: Variables = { ISSUER: origin, SMS_PROVIDER: 'webhook', EMAIL_PROVIDER: 'webhook' }
    Object.assign(variables, await keptSecrets(folder), givenVariables(env))

    if (!variables.UPSTASH_REDIS_REST_URL) Object.assign(variables, keep(await startRedis(env.REDIS_URL)).variables)
    if (!variables.DATABASE_URL) {
      const database = keep(await startDatabase({ url: env.MYSQL_URL, folder: join(folder, 'mariadb') }))
      Object.assign(variables, database.variables)
    }
    await migrate(openDatabase(variables.DATABASE_URL ?? '')).catch((error: Error) => {
      throw new Error(`Cannot migrate the database: ${error.message}`)
    })
    variables.WEBHOOK_URL ||= keep(await serve(webhookReceiver(variables.WEBHOOK_SECRET ?? '', onMessage))).url

    keep(await startWorker({ modules, variables, port, log: onLog }))
    keep(everyMinute(origin))
    const url = origin + (pathOfIssuer(variables.ISSUER) ?? '')
    await writeRunning(folder, { url, variables })
    return { url, variables, [Symbol.asyncDispose]: stop }
  } catch (error) {
    await stop()
    throw error
  }
}

/** Fires the cron trigger, as Cloudflare would. The Worker logs a run that fails. */
function everyMinute(url: string): AsyncDisposable {
  const trigger = `${url}/cdn-cgi/local/scheduled?${new URLSearchParams({ cron: '* * * * *' })}`
  const timer = setInterval(
    () =>
      fetch(trigger)
        .then((response) => response.text())
        .catch(() => {}),
    60_000,
  ).unref()
  return { [Symbol.asyncDispose]: async () => clearInterval(timer) }
}

function givenVariables(env: NodeJS.ProcessEnv): Variables {
  return Object.fromEntries(variableNames.flatMap((name) => (env[name] === undefined ? [] : [[name, env[name]]])))
}

async function choosePort(setting: string): Promise<number> {
  if (!/^\d+$/.test(setting) || Number(setting) > 65_535) throw new Error('PORT must be a number from 0 to 65535.')
  return freePort(Number(setting)).catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${error.code})`
    throw new Error(`Port ${setting} ${cause}. Set PORT to another.`)
  })
}
