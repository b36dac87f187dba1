import type { StorageRow } from '../../worker/core/settings/storage.ts'
import { list, path } from '../admin-api.ts'
import { printable } from '../output.ts'
import type { Service } from '../service.ts'
import type { Finding } from './finding.ts'

interface Outcome {
  callback: string
  problem: string | null
}

/** The Worker does the trying, because a connection's secrets never leave it. */
async function connection(service: Service, id: string): Promise<Finding> {
  const check = printable(`connections/${id}`)
  const { callback, problem } = await service.call<Outcome>('POST', path`/admin/connections/${id}/check`)
  const register = `The callback URL is ${printable(callback)}`
  if (problem === null) return { check, status: 'ok', detail: `the provider answers. ${register}` }
  const mend = `Compare "postern connections show ${printable(id)}" with the provider's console. ${register}`
  return { check, status: 'failed', detail: printable(problem.replace(`connection ${id}: `, '')), mend }
}

export async function connections(service: Service): Promise<Finding[]> {
  const { items } = await list<StorageRow>(service, '/admin/storage/_system/connections')
  return Promise.all(items.map(({ dataId }) => connection(service, dataId)))
}
