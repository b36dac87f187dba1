import type { Connection } from '../kind.ts'
import type { Provider } from '../provider.ts'
import { apple } from './apple.ts'
import { github } from './github.ts'
import { google } from './google.ts'
import { microsoft } from './microsoft.ts'
import { oidc } from './oidc.ts'

export const PROVIDERS: Record<Connection['type'], Provider> = { google, github, microsoft, apple, oidc }
