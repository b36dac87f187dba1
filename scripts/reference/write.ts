// Writes docs/reference.md. A test fails while that page is stale.
import { writeFileSync } from 'node:fs'
import { referencePage } from './page.ts'

writeFileSync(new URL('../../docs/reference.md', import.meta.url), referencePage)
