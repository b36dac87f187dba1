import { auth0 } from './auth0.ts'
import { cognito } from './cognito.ts'
import { firebase } from './firebase.ts'
import { keycloak } from './keycloak.ts'
import type { Source } from './source.ts'
import { clerk, supabase, TABLES } from './tables.ts'

export const plain: Source = { title: 'accounts', marks: [] }
const PRODUCTS = { supabase, clerk, cognito, firebase, auth0, keycloak }

/** In the order in which they are tried. */
export const SOURCES: Record<string, Source> = { ...PRODUCTS, ...TABLES, plain }
