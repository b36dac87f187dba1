import { defineConfig } from 'vitest/config'

// The end of a file's name says which command runs it:
//   browser.test.ts   needs Chromium, as in login.browser.test.ts     `npm run test:all` only
//   slow.test.ts      fuzzing, fault matrices, long end-to-end runs   `npm run test:all` only
//   any other         must be cheap                                   `npm test` too, which is `--mode quick`
const NOT_QUICK = ['test/**/*{browser,slow}.test.{ts,tsx}']

export default defineConfig(({ mode }) => ({
  resolve: { tsconfigPaths: true },
  test: {
    include: ['test/**/*.test.{ts,tsx}'],
    exclude: mode === 'quick' ? NOT_QUICK : [],
    globalSetup: 'test/support/global-setup.ts',
    // A process keeps its modules from file to file, and with them the embedded database and the Worker's bundle.
    // So a test must undo what it does to anything global, such as fake timers.
    isolate: false,
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
}))
