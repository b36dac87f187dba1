import { auth0 } from './auth0.ts'
import { clerk } from './clerk.ts'
import { django } from './django.ts'
import { keycloak } from './keycloak.ts'
import type { Source } from './source.ts'
import { spring } from './spring.ts'
import { supabase } from './supabase.ts'

const plain: Source = { title: 'accounts', recognises: () => true }

/** In the order in which they are tried. */
export const SOURCES = { supabase, clerk, auth0, keycloak, django, spring, plain }

export type SourceName = keyof typeof SOURCES

export function recogniseSource(keys: ReadonlySet<string>): Source {
  return Object.values(SOURCES).find((source) => source.recognises((key) => keys.has(key))) ?? plain
}
