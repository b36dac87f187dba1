import { defineConfig } from 'drizzle-kit'

export default defineConfig({ dialect: 'mysql', schema: './src/worker/core/*/table.ts', out: './drizzle' })
