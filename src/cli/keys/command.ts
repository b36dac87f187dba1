import { existsSync } from 'node:fs'
import { Command } from 'commander'
import { dataDirectory, secretsFile } from '../../local/data-folder.ts'
import { generateSecrets, readSecrets, writePrivate } from '../../local/secrets.ts'
import { checkVariables } from '../../worker/platform/config.ts'
import { CliError, exitCodes } from '../errors.ts'
import { report } from '../output.ts'
import { longestLifetimeMs, reseal, serviceRunning } from './deployment.ts'
import { addKeys, formatKeys, type Keys, parseKeys, promoteKeys, retireKeys, stageOf } from './rotation.ts'

/** How long an API that caches the JWKS is given to see a new key. */
const JWKS_CACHE_MS = 3_600_000

const NEXT_STEP = { settled: 'add', added: 'promote', promoted: 'retire' }

export function keysCommand(): Command {
  const keys = new Command('keys').summary('make and rotate the secrets').description(
    `Make the secrets, and rotate SIGNING_KEYS and DATA_KEYS with nobody logged out.

A rotation is add, promote, retire. Each step edits the --secrets file (by default the local stack's), and each must be deployed before the next.`,
  )

  keys
    .command('generate')
    .description("print a new service's secrets as JSON")
    .option('--out <file>', 'write them to a new file that only you can read')
    .action(async ({ out }: { out?: string }, command: Command) => {
      const secrets = await generateSecrets()
      if (!out) return console.log(JSON.stringify(secrets, null, 2))
      if (existsSync(out)) throw new CliError(`${out} exists, and its keys may be in use. Nothing was written.`)
      await writePrivate(out, secrets)
      report(command, { file: out }, `Wrote ${Object.keys(secrets).join(', ')} to ${out}. Keep a copy somewhere safe.`)
    })

  keys
    .command('add')
    .description('step 1: add new keys, published but not yet used')
    .action((_options, command: Command) => step(command, (current) => addKeys(current, Date.now())))

  keys
    .command('promote')
    .description('step 2: sign and encrypt with the new keys')
    .option('--no-wait', 'do not give APIs that cache the JWKS an hour to see them')
    .action(({ wait }: { wait: boolean }, command: Command) =>
      step(command, async (current, since) => {
        await serviceRunning(current)
        if (wait) refuseUntil(since + JWKS_CACHE_MS, 'APIs that cache the JWKS may not know the new keys')
        return promoteKeys(current, Date.now())
      }),
    )

  keys
    .command('retire')
    .description('step 3: encrypt stored secrets anew, and drop the old keys')
    .option('--no-wait', 'do not wait for tokens made with the old keys to expire, as after a leak')
    .action(({ wait }: { wait: boolean }, command: Command) =>
      step(command, async (current, since) => {
        const service = await serviceRunning(current)
        if (wait) refuseUntil(since + (await longestLifetimeMs(service)), 'Tokens made with the old keys may be in use')
        await reseal(service)
        return retireKeys(current)
      }),
    )

  return keys
}

/** Runs one step of a rotation on the secrets file, if it is that step's turn. */
async function step(command: Command, change: (keys: Keys, since: number) => Promise<Keys>): Promise<void> {
  const file = fileToEdit(command)
  const secrets = await readSecrets(file)
  const fault = checkVariables(secrets).find(({ name }) => name === 'SIGNING_KEYS' || name === 'DATA_KEYS')
  if (fault) throw new CliError(`${fault.name} in ${file}: ${fault.cause}`)
  const keys = parseKeys(secrets)
  const stage = stageOf(keys)
  if (NEXT_STEP[stage.name] !== command.name()) {
    throw new CliError(`The next step for ${file} is "postern keys ${NEXT_STEP[stage.name]}". Nothing was changed.`)
  }

  const changed = await change(keys, 'since' in stage ? stage.since : 0)
  // Database backups from before the rotation still need the old data keys.
  const backup = stage.name === 'promoted' ? file.replace(/(\.json)?$/, `.retired-${Date.now()}.json`) : undefined
  if (backup) await writePrivate(backup, formatKeys(keys))
  await writePrivate(file, { ...secrets, ...formatKeys(changed) })
  const next = backup
    ? `Keep ${backup} for as long as you keep older database backups.`
    : `Then run "postern keys ${NEXT_STEP[stageOf(changed).name]}".`
  report(command, { file, backup }, `Changed ${file}. Deploy it, or restart the local stack. ${next}`)
}

function fileToEdit(command: Command): string {
  const local = secretsFile(dataDirectory(process.env))
  const { POSTERN_URL, SIGNING_KEYS, DATA_KEYS } = process.env
  const file =
    command.optsWithGlobals().secrets ?? (!(POSTERN_URL || SIGNING_KEYS || DATA_KEYS) && existsSync(local) && local)
  if (!file)
    throw new CliError('Name the JSON file that holds SIGNING_KEYS and DATA_KEYS with --secrets.', exitCodes.usage)
  return file
}

function refuseUntil(time: number, reason: string): void {
  if (Date.now() < time) throw new CliError(`${reason} until ${new Date(time).toISOString()}. Wait, or pass --no-wait.`)
}
