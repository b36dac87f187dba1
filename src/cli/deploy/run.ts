import { existsSync } from 'node:fs'
import type { Client } from '@planetscale/database'
import { migrate, openDatabase, pendingMigrations } from '../../local/migrate.ts'
import { generateSecrets, type Variables } from '../../local/secrets.ts'
import { explainMigration } from '../commands/migrate.ts'
import { checkStores, examine } from '../doctor/checks.ts'
import { type Finding, formatFindings } from '../doctor/finding.ts'
import { CliError, exitCodes } from '../errors.ts'
import { serviceAt } from '../service.ts'
import { chooseAdminName, createAdmin, describeAdmin, findAdmin, hasAccounts } from './accounts.ts'
import { askForMissing, describeFaults, givenVariables, KEYS, WORKERS_DEV } from './gather.ts'
import type { Options } from './options.ts'
import { addTo, protect } from './private-file.ts'
import { runsOn, waitForWorker } from './wait.ts'
import { deployedSecrets, upload } from './wrangler.ts'

const only = (values: Variables, keep: (name: string, value: string) => boolean): Variables =>
  Object.fromEntries(Object.entries(values).filter(([name, value]) => keep(name, value)))

/** The variables that may be saved and uploaded. Leaving out the keys that the Worker has is what keeps them. */
const settable = (values: Variables, deployed: string[]): Variables =>
  only(values, (name, value) =>
    name === 'ISSUER' ? value !== WORKERS_DEV : !(KEYS.includes(name) && deployed.includes(name)),
  )

/** Each step looks at what is there before it acts, so a run picks up wherever the last one stopped. */
export async function deploy(options: Options): Promise<{ url?: string; findings: Finding[] }> {
  const { file, say } = options
  if (!['toml', 'json', 'jsonc'].some((type) => existsSync(`wrangler.${type}`))) {
    throw new CliError(
      'There is no wrangler.toml here. Run this in a clone, or in a project from "postern init".',
      exitCodes.usage,
    )
  }
  const given = await givenVariables(options)
  const deployed = options.dryRun ? [] : await askCloudflare(given, options)
  const answers = await askForMissing(given, deployed, options)
  const known = { ...given, ...answers }
  await requireStores(known, options)
  const database = openDatabase(known.DATABASE_URL ?? '')
  if (options.dryRun) return rehearse(database, known, options)

  const made = await makeKeys(database, known, deployed, file)
  const admin = await findAdmin(database)
  const adminName = admin?.name ?? (await chooseAdminName(options))
  const values = { ...known, ...made }
  const secrets = settable(values, deployed)
  // A runner that has it all in its environment is left without a file.
  const usesFile = existsSync(file) || Object.keys({ ...answers, ...made }).length > 0
  const save = async (more: Variables): Promise<boolean> => usesFile && addTo(file, more)
  if (usesFile) await protect(file)
  const isSaved = await save(secrets)
  say(Object.keys(made).length > 0 ? `Made ${Object.keys(made).join(', ')}.` : 'Made no new keys.')
  if (isSaved) say(`Wrote ${file}. Keep a copy somewhere safe: Cloudflare does not give secrets back.`)

  const applied = await migrate(database).catch((error) => explainMigration(error, 'postern deploy'))
  say(applied.length > 0 ? `Migrated the database: ${applied.join(', ')}.` : 'The schema is up to date.')

  const url = await publish(secrets, deployed, save, options)
  // Until there is an admin, no run has shown that the URL is right. An earlier one may have uploaded the keys.
  await waitForWorker(url, admin ? secrets : values, options.wait)
  say(`${url} answers.`)
  if (values.SIGNING_KEYS && !(await runsOn(url, values))) {
    say('The Worker has other keys than those given here, and keeps them. For a key rotation, run "npm run deploy".')
  }

  const token = values.ADMIN_TOKEN ?? ''
  const service = serviceAt(url, token.trim())
  // A token that was typed for a Worker that has one is saved only once it has worked.
  await service.call('GET', '/admin/locks?limit=1')
  await save({ ADMIN_TOKEN: token })
  if (admin) say(await describeAdmin(admin, file))
  else await createAdmin(service, adminName, options)

  return {
    url,
    findings: await examine(
      { ...values, ISSUER: url },
      deployed.filter((name) => !values[name]),
    ),
  }
}

async function askCloudflare(given: Variables, { canAsk, file, say }: Options): Promise<string[]> {
  const deployed = await deployedSecrets(canAsk).catch((error: CliError) => {
    const missing = canAsk ? '' : describeFaults(given, [], file)
    throw missing ? new CliError(`${missing}\n${error.message}`, exitCodes.usage) : error
  })
  const kept = KEYS.filter((name) => deployed.includes(name))
  say(kept.length > 0 ? `The Worker has ${kept.join(', ')}, and keeps them.` : 'No Worker of this name has keys yet.')
  return deployed
}

async function requireStores(values: Variables, { dryRun, say }: Options): Promise<void> {
  const failed = (await checkStores(values, !dryRun)).filter(({ status }) => status === 'failed')
  if (failed.length > 0) throw new CliError(`${formatFindings(failed)}\nNothing was changed.`, exitCodes.unavailable)
  say('The database and Redis answer.')
}

async function makeKeys(database: Client, known: Variables, deployed: string[], file: string): Promise<Variables> {
  const made = only(await generateSecrets(), (name) => !known[name] && !deployed.includes(name))
  // A renamed Worker, or a login to another Cloudflare account, looks like a first deploy.
  if ((made.DATA_KEYS || made.SIGNING_KEYS) && (await hasAccounts(database))) {
    throw new CliError(`The database has accounts, but their keys are neither in ${file} nor on this Worker. Nothing was changed.
Restore the file, or check the Worker's name and your Cloudflare account. If the keys are lost for good, put those from
"postern keys generate" in the file. Everyone is then logged out, and must enrol their authenticator app again.`)
  }
  return made
}

/** Runs wrangler, and gives the service's URL. A new workers.dev URL takes a second run, to hand it over as ISSUER. */
async function publish(
  secrets: Variables,
  deployed: string[],
  save: (more: Variables) => Promise<boolean>,
  options: Options,
): Promise<string> {
  options.say('Deploying with wrangler…')
  const assigned = await upload(secrets, options)
  if (secrets.ISSUER) return secrets.ISSUER.replace(/\/$/, '')
  if (!assigned) throw new CliError('wrangler gave the Worker no workers.dev URL. Name its URL with --issuer.')
  if (deployed.includes('ISSUER')) return assigned
  await save({ ISSUER: assigned })
  options.say(`Cloudflare gave the Worker ${assigned}. Deploying again, with that as ISSUER…`)
  await upload({ ISSUER: assigned }, options)
  return assigned
}

async function rehearse(database: Client, known: Variables, options: Options): Promise<{ findings: Finding[] }> {
  const { say } = options
  const lacking = KEYS.filter((name) => !known[name])
  if (lacking.length > 0) say(`Would make ${lacking.join(', ')}, unless the Worker has them.`)
  const pending = (await pendingMigrations(database)).map(({ tag }) => tag)
  say(pending.length > 0 ? `Would migrate the database: ${pending.join(', ')}.` : 'The schema is up to date.')
  await upload(settable(known, []), options)
  say('The Worker builds, and wrangler accepts it.')
  if (!(await findAdmin(database))) say(`Would make the admin ${await chooseAdminName({ ...options, canAsk: false })}.`)
  return { findings: [] }
}
