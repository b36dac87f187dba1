import { ifMissing, path } from './admin-api.ts'
import { CliError } from './errors.ts'
import type { Service } from './service.ts'

export const systemRoute = (groupId: string, dataId: string): string =>
  path`/admin/storage/_system/${groupId}/${dataId}`

/** The JSON in a `_system` row, or undefined if the row is absent or empty. */
export async function readSystemRow<T>(service: Service, groupId: string, dataId: string): Promise<T | undefined> {
  const text = await service.text('GET', systemRoute(groupId, dataId)).catch(ifMissing)
  try {
    return text ? JSON.parse(text) : undefined
  } catch {
    throw new CliError(`_system/${groupId}/${dataId} is not JSON. Replace it with "postern settings set".`)
  }
}

/** Lets pages on these origins call the service, keeping those that are listed. */
export async function allowOrigins(service: Service, origins: string[]): Promise<void> {
  const listed = (await readSystemRow<string[]>(service, 'auth', 'origins')) ?? []
  if (origins.every((origin) => listed.includes(origin))) return
  await service.call('PUT', systemRoute('auth', 'origins'), [...new Set([...listed, ...origins])])
}
