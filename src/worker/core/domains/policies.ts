import type { Context } from '../../platform/context.ts'
import { readJson, withoutBom } from '../../platform/json.ts'
import { DEFAULT_DOMAIN, fold } from '../../platform/text.ts'
import { DOMAINS, type Part, partHaving } from '../settings/parts.ts'
import { type Policy, policyIn } from '../settings/policy.ts'
import { domainRow } from '../settings/rows.ts'
import { settingsIn, settingsOf, unlessCorrupt } from '../settings/settings.ts'

/** One domain for each policy that some have, since thousands of domains share a few. */
const oneOfEach: Part = {
  name: `${DOMAINS}.policy`,
  async load(ctx) {
    const kept = new Map<string, [name: string, text: string]>()
    for (const [name, text] of Object.entries(await partHaving(DOMAINS, 'policy').load(ctx))) {
      const row = readJson(withoutBom(text))
      // The same fields make another policy in `default`, which alone inherits `signUp`.
      const key = JSON.stringify([Object(row).policy, fold(name) === `${DOMAINS}/${DEFAULT_DOMAIN}`])
      if (!kept.has(key) && domainRow.safeParse(row).success) kept.set(key, [name, text])
    }
    return Object.fromEntries(kept.values())
  },
}

/** For a request that names no domain: whether any has such a policy. */
export async function anyPolicy(ctx: Context, has: (policy: Policy) => boolean): Promise<boolean> {
  const service = (await settingsOf(ctx)).get('auth/policy')
  if (has(service)) return true
  const own = await settingsIn(ctx, oneOfEach)
  return own
    .ids(DOMAINS)
    .map(fold)
    .some((id) => unlessCorrupt(() => has(policyIn(id, service, own.domain(id)?.policy))))
}
