// Writes the tarballs of postern and postern-sdk, and prints their names.
//
//   npm run pack -- --pack-destination DIR
import { execSync } from 'node:child_process'
import { mkdir, mkdtempDisposable } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { packageFile } from '../src/local/package.ts'
import { stageSdk } from './sdk.ts'

const { values } = parseArgs({ options: { 'pack-destination': { type: 'string', default: '.' } } })
// npm runs a script in the project's root, and names the folder that the command was typed in.
const destination = resolve(process.env.INIT_CWD ?? '.', values['pack-destination'])
await mkdir(destination, { recursive: true })

await using stage = await mkdtempDisposable(join(tmpdir(), 'postern-sdk-'))
await stageSdk(stage.path)
// By the environment, so that no shell reads the path.
const env = { ...process.env, npm_config_pack_destination: destination }
for (const cwd of [packageFile(), stage.path]) execSync('npm pack --silent', { cwd, env, stdio: 'inherit' })
