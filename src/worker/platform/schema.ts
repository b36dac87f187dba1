// Whatever a login loads takes its schemas from `zod/mini`, which starts much sooner. The rest uses `zod`, whose
// methods read better. A schema of either kind can be part of one of the other.
import { en } from 'zod/locales'
import * as z from 'zod/mini'

// `zod/mini` comes without messages. A program may have chosen its own.
if (!z.config().localeError) z.config(en())

/** A schema of either kind. */
export interface Schema<Output = unknown> extends z.core.$ZodType<Output> {
  safeParse(value: unknown): z.core.util.SafeParseResult<NoInfer<Output>>
}

/** Gives a schema, which must be new, the sentence that the reference, the command and the console show. */
function register<T extends Schema>(schema: T, description: string): T {
  z.globalRegistry.add(schema, { description })
  return schema
}

export const described = <T extends z.ZodMiniType>(schema: T, description: string): T =>
  register(schema.clone(), description)

export const optional = <T extends Schema>(schema: T, description: string): z.ZodMiniOptional<T> =>
  register(z.optional(schema), description)

export const withDefault = <T extends Schema>(
  schema: T,
  fallback: z.core.util.NoUndefined<z.output<T>>,
  description: string,
): z.ZodMiniDefault<T> => register(z._default(schema, fallback), description)
