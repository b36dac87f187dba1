// Builds dist/, which the package ships: Node does not run TypeScript from node_modules.
import './assets.ts'
import { cp, rm } from 'node:fs/promises'
import { packageFile } from '../src/local/package.ts'
import { compile, emitTypes } from './compile.ts'
import { buildSdk } from './sdk.ts'

await rm(packageFile('dist'), { recursive: true, force: true })
await compile(['src/index.ts'], packageFile('dist/worker'))
await cp(packageFile('src/worker/generated/bcrypt'), packageFile('dist/bcrypt'), { recursive: true })
await compile(['src/cli/main.ts'], packageFile('dist/cli'))
emitTypes('tsconfig.build.json', packageFile('dist/types'))
await buildSdk(packageFile('dist/sdk'))
