import type { StorageRow } from '../../worker/core/settings/storage.ts'
import type { CheckName } from '../../worker/core/users/warning-view.ts'
import { list } from '../admin-api.ts'
import { printable } from '../output.ts'
import type { Service } from '../service.ts'
import { findWarnings, unknownKeyWarning } from '../warnings.ts'
import type { Finding } from './finding.ts'
import { underPath } from './under-path.ts'

const MAX_COUNTED = 1000
const MAX_NAMED = 5

const SUBJECTS: Record<CheckName, string> = {
  rules: 'accounts whose own rules no login can pass',
  phone: 'accounts whose phone can reset the password without being enrolled for SMS',
}

async function settings(service: Service): Promise<Finding[]> {
  const { items } = await list<StorageRow>(service, '/admin/storage/_system')
  const warnings = items.flatMap(({ groupId, dataId }) => unknownKeyWarning(`_system/${groupId}/${dataId}`) ?? [])
  if (warnings.length === 0) return [{ check: 'settings', status: 'ok', detail: 'every _system key is known' }]
  const fix = 'Set the key that you meant, and remove this one with "postern settings delete".'
  return warnings.map((warning) => ({ check: 'settings', status: 'note', detail: printable(warning), mend: fix }))
}

async function accounts(service: Service, check: string, subject: string): Promise<Finding> {
  const { items, next } = await findWarnings(service, { check, limit: MAX_COUNTED })
  if (items.length === 0) return { check, status: 'ok', detail: `no ${subject}` }
  const names = items.slice(0, MAX_NAMED).map(({ name }) => printable(name))
  const detail = `${subject}: ${items.length}${next ? ' or more' : ''}, such as ${names.join(', ')}`
  return { check, status: 'note', detail, mend: `Review them with "postern users list --warning ${check}".` }
}

/** What is stored in a running service, and may not be meant. None of it fails the examination. */
export async function review(service: Service): Promise<Finding[]> {
  const skipped =
    (check: string) =>
    (error: Error): Finding => ({ check, status: 'note', detail: `not checked: ${error.message}` })
  const findings = await Promise.all([
    settings(service).catch(skipped('settings')),
    underPath(service).catch(skipped('console')),
    ...Object.entries(SUBJECTS).map(([check, subject]) => accounts(service, check, subject).catch(skipped(check))),
  ])
  return findings.flat()
}
