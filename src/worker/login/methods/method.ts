import type * as z from 'zod'
import type { ZodMiniType } from 'zod/mini'
import type { AnonymousCaller } from '../../core/messages/codes.ts'
import type { FactorDraft } from '../../core/users/factors.ts'
import type { UserRef } from '../../core/users/reference.ts'
import type { Account, Factor } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import type { Ticket } from '../../platform/tickets.ts'

/** What a check proved. A check writes nothing: it says here what the login must spend. */
export interface Proof<Data = unknown> {
  userId: string
  /** The proof is of two factors by itself, as a passkey's is with user verification. */
  multiFactor?: boolean
  /** For a method with several first factors: the one that was proved. */
  way?: string
  /** A provider whose word is trusted has checked a second factor. */
  providerMfa?: boolean
  /** `use` gets the factor's newest data, and gives its next data, or undefined if the proof was used meanwhile. */
  spend?: { factorId: string; use(data: Data): Data | undefined }
  /** Used up by the login, as a challenge is. */
  ticket?: Ticket
  /** Housekeeping, run after the reply if the attempt stands. */
  afterwards?(): Promise<void>
}

/** A challenge's two halves: `fields` go to the client, and `state` comes back sealed, to the check. */
export interface Challenge<State> {
  state: State
  fields?: Record<string, unknown>
  /** What its wrong answers are counted under. Random if absent. */
  id?: string
}

/** What a confirmed enrolment stores, and what else its answer proved. */
export interface Confirmed extends Pick<FactorDraft, 'data' | 'secret'>, Pick<Proof, 'multiFactor'> {
  /** A number that the answer has verified. */
  phone?: string
}

/** Adding a factor takes two steps, and counts only after the second. */
export interface Enrolment<Start = unknown, State = unknown, Answer = unknown> {
  /** How many an account may have. 10 if absent. */
  limit?: number
  start: z.ZodType<Start>
  begin(ctx: Context, args: { account: Account; input: Start }): Promise<Challenge<State>>
  answer: z.ZodType<Answer>
  /** Gives undefined for a wrong answer. */
  confirm(ctx: Context, args: { account: Account; input: Answer; state: State }): Promise<Confirmed | undefined>
}

/** One of an account's first factors. */
export interface FirstFactor {
  /** As the policy's `firstFactors` names it. */
  way: string
  /** It is a provider whose MFA counts as ours. */
  trustMfa?: boolean
}

/** One way to prove who you are. It knows nothing of tokens, rules or lockout. */
export interface AuthMethod<Input = unknown, Data = unknown, State = unknown> {
  /** Its name in `methods` and in rules, and the key of its block. */
  name: string
  /** Its RFC 8176 value. */
  amr: string
  /** Its block. The chain itself reads `user.id`, `user.name`, `user.domain` and `challenge`. */
  input: z.ZodType<Input>
  /** The shape of its factors, to check those that an import brings. */
  stored?: z.ZodType<{ data: Data; secret?: string }>
  /** A rule of it alone always counts, given `multiFactor`. */
  standalone?: boolean
  /** Its proofs cannot be guessed, so the account lock spares it. The same as `standalone`, if absent. */
  unguessable?: boolean
  /** Makes it a first factor, which stands where a rule says `password`. Gives those that the account has. */
  firstFactors?(ctx: Context, account: Account): FirstFactor[] | Promise<FirstFactor[]>
  /** Names the user from the block, where `user` does not. */
  identify?(input: Input): UserRef | undefined
  /** Runs only for an enabled account that has enrolled the method. Gives undefined to fail. */
  check(
    ctx: Context,
    args: { account: Account; factors: Factor<Data>[]; input: Input; state: State },
  ): Promise<Proof<Data> | undefined>
  /** Runs in place of a check that is slow, whenever that is skipped, so that all failures take one time. */
  decoy?(ctx: Context, input: Input): Promise<unknown>
  /** With `stranger` set, nothing is proved yet, and the result must not tell whether there is an `account`. */
  challenge?(ctx: Context, args: { account?: Account; stranger?: Partial<AnonymousCaller> }): Promise<Challenge<State>>
  enrolment?: Enrolment
}

/** A request's context, with the methods that are registered. */
export interface LoginContext extends Context {
  methods: ReadonlyMap<string, AuthMethod>
}

/**
 * Infers a method's types from its schemas.
 * @example createApp({ methods: [defineMethod({ name: 'pin', amr: 'pin', input, check })] })
 */
export const defineMethod = <Input, Data = unknown, State = undefined>(
  method: AuthMethod<Input, Data, State>,
): AuthMethod<Input, Data, State> => method

/**
 * Infers an enrolment's types from its schemas.
 * @example defineMethod({ ...method, enrolment: defineEnrolment({ start, begin, answer, confirm }) })
 */
export const defineEnrolment = <Start, State, Answer>(enrolment: Enrolment<Start, State, Answer>): Enrolment =>
  enrolment

/** For a built-in method, whose schemas are of `zod/mini`. The service only calls `safeParse`, which both kinds have. */
export const builtIn = <T>(schema: ZodMiniType<T>): z.ZodType<T> => schema as unknown as z.ZodType<T>
