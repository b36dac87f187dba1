import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export default async function setup(project) {
  await import('../../scripts/assets.ts')
  const scratch = await mkdtemp(join(tmpdir(), 'postern-tests-'))
  project.provide('scratch', scratch)
  return () => rm(scratch, { recursive: true, force: true })
}
