import { resolve } from 'node:path'
import { serveExample } from '../../local/example-site.ts'
import { stockWorker } from '../../local/package.ts'
import { type Stack, startStack } from '../../local/stack.ts'
import type { WebhookPayload } from '../../local/webhook.ts'
import { checkVariables } from '../../worker/platform/config.ts'
import { printable, printableLines, warn } from '../output.ts'
import { serviceAt } from '../service.ts'
import { banner } from './banner.ts'
import { createDemoAccounts, registerExample } from './demo.ts'
import { connectDemoProvider } from './demo-connection.ts'

/** Runs the local stack until it is told to stop. */
export async function runDev(entry: string | undefined, json: boolean): Promise<void> {
  const { env } = process
  // The Worker's lines about the set-up requests are left out, so that the addresses are the first thing printed.
  let quiet = true
  await using stack = await startStack({
    entry: entry ? resolve(entry) : stockWorker(),
    env,
    onLog: (line) => quiet || console.log(printableLines(line)),
    onMessage: (payload) => console.log(json ? JSON.stringify(payload) : describe(payload)),
  })
  // A database named by DATABASE_URL may be a live one, which must not come to trust a page on localhost.
  await using site = env.DATABASE_URL ? undefined : await serveExample(issuerOf(stack), portOf(stack) + 1)
  const example = site && `http://localhost:${site.port}`
  const stopped = untilStopped()

  const faults = checkVariables(stack.variables).map(({ name, cause }) => `${name}: ${cause}`)
  const service = serviceAt(stack.url, stack.variables.ADMIN_TOKEN ?? '')
  let demo = false
  try {
    if (example) await registerExample(service, example)
    demo = !env.DATABASE_URL && !env.MYSQL_URL && (await createDemoAccounts(service).then(() => true))
  } catch (error) {
    // The service stays up: a corrupt setting is fixed through it.
    faults.push(`The example and the demo accounts were not set up: ${(error as Error).message}`)
  }
  const noProvider = (error: Error): undefined => void faults.push(`The demo provider was not set up: ${error.message}`)
  await using provider = demo ? await connectDemoProvider(service, issuerOf(stack)).catch(noProvider) : undefined

  const addresses = { url: stack.url, example }
  console.log(json ? JSON.stringify(addresses) : banner({ ...addresses, demo, provider: provider?.url }))
  faults.forEach(warn)
  quiet = false
  await stopped
}

function untilStopped(): Promise<void> {
  return new Promise((stop) => {
    // Miniflare's own handlers would exit at once, before the database has closed.
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal).on(signal, () => stop())
  })
}

function issuerOf(stack: Stack): string {
  return stack.variables.ISSUER?.replace(/\/$/, '') || stack.url
}

function portOf(stack: Stack): number {
  return Number(new URL(stack.url).port)
}

function describe({ type, data }: WebhookPayload): string {
  const lines = [`${type === 'message.sms' ? 'SMS' : 'Email'} to ${data.to}:`, ...data.text.split('\n')]
  return `\n${lines.map(printable).join('\n  ')}\n`
}
