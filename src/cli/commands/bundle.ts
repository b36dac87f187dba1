import { mkdir, rm, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { Command } from 'commander'
import { report } from '../output.ts'

/** Where wrangler.toml looks for the Worker. */
export const BUNDLE_FOLDER = '.wrangler/bundle'

export function bundleCommand(): Command {
  return new Command('bundle')
    .summary('build the Worker for wrangler to deploy')
    .description(`Write the Worker's modules to ${BUNDLE_FOLDER}. wrangler runs this by itself.`)
    .argument('[entry]', 'a file whose default export is the Worker', 'src/index.ts')
    .action(async (entry: string, _options, command: Command) => {
      const { bundleWorker } = await import('../../local/bundle.ts')
      const modules = await bundleWorker(resolve(entry))
      await rm(BUNDLE_FOLDER, { recursive: true, force: true })
      await mkdir(BUNDLE_FOLDER, { recursive: true })
      for (const { name, contents } of modules) await writeFile(join(BUNDLE_FOLDER, name), contents)
      const files = modules.map(({ name }) => name)
      report(command, { folder: resolve(BUNDLE_FOLDER), files }, `Wrote ${files.length} modules to ${BUNDLE_FOLDER}.`)
    })
}
