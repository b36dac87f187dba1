// Postern with a method whose outside service is always down.
import * as z from 'zod'
import { ApiError, createApp, defineMethod } from '../../src/index.ts'

const down = () => Promise.reject(new ApiError('unavailable'))

export default createApp({
  methods: [defineMethod({ name: 'remote', amr: 'otp', input: z.object({}), check: down, decoy: down })],
})
