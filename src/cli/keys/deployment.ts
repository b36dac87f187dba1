import type { JWK } from 'jose'
import { rows } from '../../worker/core/settings/rows.ts'
import { withQuery } from '../admin-api.ts'
import { CliError } from '../errors.ts'
import { connect, type Service } from '../service.ts'
import { readSystemRow } from '../system-rows.ts'
import { isPublished, type Keys } from './rotation.ts'

/** The service, provided that it runs on exactly these keys. */
export async function serviceRunning(keys: Keys): Promise<Service> {
  const service = await connect()
  const published = await service.call<{ keys: JWK[] }>('GET', '/.well-known/jwks.json')
  if (!isPublished(keys, published.keys)) {
    throw new CliError(`${service.url} does not run on this file's keys yet. Deploy it, or restart the local stack.`)
  }
  return service
}

/** How long something that the old keys made can stay in use. */
export async function longestLifetimeMs(service: Service): Promise<number> {
  const seconds = (['access_token_validity_seconds', 'refresh_token_validity_seconds'] as const).map(async (name) =>
    rows[`auth/${name}`].parse(await readSystemRow(service, 'auth', name)),
  )
  return Math.max(...(await Promise.all(seconds))) * 1000
}

/** Has the service encrypt every stored secret under its first data key. */
export async function reseal(service: Service): Promise<void> {
  let cursor: string | undefined
  do {
    // Small pages, since each account with a secret costs the Worker a write of its own.
    const page: { next: string | null } = await service.call('POST', withQuery('/admin/reseal', { cursor, limit: 200 }))
    cursor = page.next ?? undefined
  } while (cursor)
}
