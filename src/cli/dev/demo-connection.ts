import { DEMO_CLIENT_ID, serveDemoProvider } from '../../local/demo-provider.ts'
import type { Server } from '../../local/http.ts'
import { callbackOf } from '../../worker/core/connections/issuer.ts'
import type { Service } from '../service.ts'
import { readSystemRow, systemRoute } from '../system-rows.ts'

const ID = 'demo'

/** Starts the demo provider, and points the connection `demo` at it, unless the operator has made one of that name. */
export async function connectDemoProvider(service: Service, ISSUER: string): Promise<Server | undefined> {
  const row = await readSystemRow<{ client_id?: string; issuer?: string }>(service, 'connections', ID)
  if (row && row.client_id !== DEMO_CLIENT_ID) return undefined
  // The port is part of the issuer, under which links are stored, so the last one is kept if it is free.
  const provider = await serveDemoProvider(callbackOf({ ISSUER }, ID), Number(URL.parse(row?.issuer ?? '')?.port ?? 0))
  try {
    await service.call('PUT', systemRoute('connections', ID), {
      ...(row ?? { type: 'oidc', name: 'Demo provider', client_id: DEMO_CLIENT_ID, signUp: true, trustEmail: true }),
      issuer: provider.url,
      client_secret: provider.clientSecret,
    })
    return provider
  } catch (error) {
    await provider[Symbol.asyncDispose]()
    throw error
  }
}
