import type { Reporter, TestModule } from 'vitest/node'

/** A Vitest reporter for CI, where a skipped test is a failure. */
export default class NoSkips implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    for (const test of modules.flatMap((module) => [...module.children.allTests('skipped')])) {
      console.error(`Skipped, which CI does not allow: ${test.module.relativeModuleId} > ${test.fullName}`)
      process.exitCode = 1
    }
  }
}
