import * as z from 'zod/mini'
import { passcode } from '../../platform/text.ts'

/** How an enrolment or a contact is confirmed by a code. */
export const passcodeAnswer = z.object({ passcode })

/** The block of a method that takes a code. */
export const passcodeBlock = z.object({ user: passcodeAnswer })
