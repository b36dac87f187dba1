import { setTimeout as sleep } from 'node:timers/promises'
import type { JWK } from 'jose'
import { SECOND } from '../../worker/platform/time.ts'
import { CliError, exitCodes } from '../errors.ts'
import { isPublished, parseKeys } from '../keys/rotation.ts'
import { serviceAt } from '../service.ts'
import type { Variables } from '../variables.ts'

const TIMEOUT_MS = 10 * SECOND

const ADVICE = `A new domain can take some minutes, and must be under "routes" in wrangler.toml.
If it answers with an error, "npx wrangler tail" names the cause. It is safe to run this again.`

/** Whether the service publishes the signing keys of these variables. */
export async function runsOn(url: string, variables: Variables): Promise<boolean> {
  const { keys } = await serviceAt(url, '', TIMEOUT_MS).call<{ keys: JWK[] }>('GET', '/.well-known/jwks.json')
  return isPublished(parseKeys(variables), keys)
}

/** Waits until the Worker is ready, on the given keys, if any. It sends no token, as the URL may be mistyped. */
export async function waitForWorker(url: string, expected: Variables, seconds: number): Promise<void> {
  const deadline = Date.now() + seconds * SECOND
  for (let pause = 250; ; pause = Math.min(2 * pause, 4 * SECOND)) {
    try {
      await serviceAt(url, '', TIMEOUT_MS).call('GET', '/health/ready')
      if (!expected.SIGNING_KEYS || (await runsOn(url, expected))) return
      throw new Error(`${url} answers with other keys, so it is another service.`)
    } catch (error) {
      if (Date.now() >= deadline) {
        const message = `The Worker is deployed, but is not ready. ${(error as Error).message}\n${ADVICE}`
        throw new CliError(message, exitCodes.unavailable)
      }
      await sleep(pause)
    }
  }
}
