import { execFileSync, execSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { cp, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { basename, dirname, join, resolve } from 'node:path'
import { Command } from 'commander'
import { COMPATIBILITY_DATE, isCheckout, manifest, packageFile } from '../../local/package.ts'
import { CliError } from '../errors.ts'
import { report } from '../output.ts'
import { BUNDLE_FOLDER } from './bundle.ts'

export function initCommand(): Command {
  return new Command('init')
    .summary('write a Worker project to deploy')
    .description('Write a small Worker project that depends on this package, with a copy of it under vendor/.')
    .argument('[folder]', 'where to write it', 'postern-service')
    .option('--dependency <spec>', 'depend on this instead of a copy, for example a git URL')
    .action(async (folder: string, options: { dependency?: string }, command: Command) => {
      const tarball = `vendor/postern-${manifest.version}.tgz`
      const files = projectFiles(workerName(folder), options.dependency ?? `file:${tarball}`)
      const taken = [...Object.keys(files), tarball].filter((path) => existsSync(join(folder, path)))
      if (taken.length > 0) {
        throw new CliError(`${folder} already has ${taken.join(', ')}. Nothing was written; name a new folder.`)
      }
      if (!options.dependency) await packInto(join(folder, tarball))
      for (const [path, text] of Object.entries(files)) {
        await mkdir(dirname(join(folder, path)), { recursive: true })
        await writeFile(join(folder, path), text)
      }
      report(command, { folder: resolve(folder), files: Object.keys(files) }, nextSteps(folder))
    })
}

function workerName(folder: string): string {
  const words = basename(resolve(folder))
    .toLowerCase()
    .slice(0, 63)
    .match(/[a-z0-9]+/g)
  return words && words.join('-') !== 'postern' ? words.join('-') : 'postern-service'
}

// A copy, so that the project gets exactly this code, wherever it was installed from.
async function packInto(tarball: string): Promise<void> {
  if (isCheckout) execFileSync(process.execPath, [packageFile('scripts/build.ts')], { stdio: ['ignore', 2, 2] })
  const stage = await mkdtemp(join(tmpdir(), 'postern-'))
  try {
    for (const path of manifest.files) await cp(packageFile(path), join(stage, path), { recursive: true })
    await writeFile(join(stage, 'package.json'), JSON.stringify({ ...manifest, scripts: undefined }, null, 2))
    execSync('npm pack --silent', { cwd: stage })
    await cp(join(stage, basename(tarball)), tarball)
  } finally {
    await rm(stage, { recursive: true, force: true })
  }
}

function projectFiles(name: string, dependency: string): Record<string, string> {
  const { node, wrangler } = manifest.devDependencies
  const project = {
    name,
    private: true,
    type: 'module',
    scripts: { start: 'postern dev src/index.ts', deploy: 'wrangler deploy --secrets-file secrets.json' },
    dependencies: { postern: dependency },
    devDependencies: { node, wrangler },
    allowScripts: manifest.allowScripts,
  }
  return {
    'package.json': `${JSON.stringify(project, null, 2)}\n`,
    '.gitignore': 'node_modules/\n.data/\n.wrangler/\n.dev.vars\nsecrets*.json\n',
    'src/index.ts': `// To add login methods of your own, build the Worker with createApp({ methods }) instead.
export { default } from 'postern'
`,
    'wrangler.toml': `name = "${name}"
main = "${BUNDLE_FOLDER}/index.js"
compatibility_date = "${COMPATIBILITY_DATE}"

# Lets the webhook reach another Worker of the same zone.
compatibility_flags = ["global_fetch_strictly_public"]

# A preview URL would keep each old version running, with the secrets that it had.
preview_urls = false

# Postern bundles the Worker itself, so that an isolate starts by parsing only what a login needs.
no_bundle = true
rules = [{ type = "ESModule", globs = ["*.js"] }]

[build]
command = "npx --no-install postern bundle"

# Retries webhooks every minute, and prunes old rows once an hour.
[triggers]
crons = ["* * * * *"]

[observability]
enabled = true
# Query strings hold login hints and ID tokens.
redact_query_string = true

# A login waits for the stores twice, so run the Worker beside them.
# [placement]
# region = "aws:us-east-1"
`,
  }
}

function nextSteps(folder: string): string {
  return `Wrote a Worker project in ${folder}. In that folder:

  npm install
  npm start             try it on this machine
  npx postern deploy    put it on Cloudflare; it asks for what it needs`
}
