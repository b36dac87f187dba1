import { path } from '../admin-api.ts'
import { findByName } from '../commands/user-argument.ts'
import type { Service } from '../service.ts'
import { allowOrigins, readSystemRow, systemRoute } from '../system-rows.ts'

export const DEMO_PASSWORD = 'quiet-side-door'

// The numbers are in the range that North America keeps for fiction.
const ACCOUNTS = [
  { name: 'demo' },
  { name: 'demo-sms', phone: '+12025550101' },
  { name: 'demo-admin', phone: '+12025550102', roles: ['admin'] },
]

/** Makes the demo accounts that are missing, and restarts the password period of the others. */
export async function createDemoAccounts(service: Service): Promise<void> {
  for (const account of ACCOUNTS) {
    const existing = await findByName(service, account.name, 'default')
    if (existing) await service.call('PATCH', path`/admin/users/${existing.id}`, { passwordChangedAt: new Date() })
    else await service.call('POST', '/admin/users', { ...account, password: DEMO_PASSWORD })
  }
}

/** Lets the example site log people in, keeping whatever else is listed. */
export async function registerExample(service: Service, origin: string): Promise<void> {
  await allowOrigins(service, [origin])
  const client = await readSystemRow<Record<string, string[]>>(service, 'clients', 'example')
  const page = `${origin}/`
  if (client?.redirect_uris?.includes(page)) return
  await service.call('PUT', systemRoute('clients', 'example'), {
    name: 'Example site',
    ...client,
    redirect_uris: [page],
    post_logout_redirect_uris: [page],
  })
}
