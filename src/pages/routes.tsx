import { Hono } from 'hono'
import type { AppEnv } from '../http/operation.ts'

export const routes = new Hono<AppEnv>()
