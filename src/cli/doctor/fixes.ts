const FIXES: [subject: RegExp, fix: string][] = [
  [/^DATABASE_URL/, 'Set DATABASE_URL to the mysql://user:password@host/database URL of a PlanetScale password.'],
  [/^UPSTASH_/, "Copy the REST URL and the token (not the read-only one) from the database's page at Upstash."],
  [/^ISSUER/, "Set ISSUER to the service's public URL, such as https://login.example.com or https://example.com/auth."],
  [/^(SIGNING_KEYS|DATA_KEYS)/, 'For a new service, take it from "postern keys generate". Otherwise restore it.'],
  [/^(ADMIN_TOKEN|WEBHOOK_SECRET)/, 'Take a value from "postern keys generate".'],
  [/^SMS_PROVIDER/, 'To send SMS, set SMS_PROVIDER to twilio, aliyun or webhook.'],
  [/^EMAIL_PROVIDER/, 'To send email, set EMAIL_PROVIDER to resend or webhook.'],
  [/^(TWILIO|ALIYUN|RESEND|TURNSTILE)_/, "Copy it from the provider's console."],
  [/^EMAIL_FROM/, 'Set it to a sender address on a domain that the email provider has verified.'],
  [/^WEBHOOK_URL/, 'Set it to the URL that receives the messages.'],
  [/^service:invalid_token/, 'Use the ADMIN_TOKEN that is deployed, or deploy this one.'],
  [
    /^service:(misconfigured|unavailable)/,
    '"wrangler tail" names the variable, setting or store. Fix a corrupt setting with "postern settings set".',
  ],
  [/^service:/, 'Deploy the Worker, and check that ISSUER or POSTERN_URL is its address.'],
]

/** What to do about a variable, or about `service:<error code>`. */
export function fixFor(subject: string): string {
  return FIXES.find(([pattern]) => pattern.test(subject))?.[1] ?? 'Correct it, or unset it to get the default.'
}
