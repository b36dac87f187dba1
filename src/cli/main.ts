#!/usr/bin/env node
// This file and its static imports must load on a Node that is too old for the rest.
import module from 'node:module'
import { endWithLauncher } from './launcher.ts'
import { isNodeTooOld, relaunch } from './relaunch.ts'

endWithLauncher()
if (isNodeTooOld(process.versions.node)) {
  process.exitCode = await relaunch()
} else {
  module.enableCompileCache()
  const { run } = await import('./program.ts')
  await run(process.argv)
}
