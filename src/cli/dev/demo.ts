import { ifMissing, path } from '../admin-api.ts'
import type { Service } from '../service.ts'
import { allowOrigins, readSystemRow, systemRoute } from '../system-rows.ts'

export const DEMO_PASSWORD = 'quiet-side-door'

// The ids are fixed, so that one stack's export imports into another. North America keeps these numbers for fiction.
const ACCOUNTS = [
  { id: 'demo-1', name: 'demo' },
  { id: 'demo-2', name: 'demo-sms', phone: '+12025550101' },
  { id: 'demo-3', name: 'demo-admin', phone: '+12025550102', roles: ['admin'] },
]

/** Makes the demo accounts that are missing, and restarts the password period of the others. */
export async function createDemoAccounts(service: Service): Promise<void> {
  for (const account of ACCOUNTS) {
    const restart = service.call('PATCH', path`/admin/users/${account.id}`, { passwordChangedAt: new Date() })
    if (!(await restart.catch(ifMissing)))
      await service.call('POST', '/admin/users', { ...account, password: DEMO_PASSWORD })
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
