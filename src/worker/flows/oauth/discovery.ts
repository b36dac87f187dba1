import { ACR_VALUES } from '../../core/sessions/assurance.ts'
import { GRANT_TYPES, RESPONSE_TYPES, SCOPES } from '../../core/settings/rows.ts'
import { publicTag } from '../../platform/languages.ts'
import { RESPONSE_MODES } from './response.ts'

const CLIENT_AUTHENTICATION = ['client_secret_basic', 'client_secret_post']

/** OpenID Connect Discovery, section 3, which also serves as the metadata of RFC 8414. */
export const discovery = (
  issuer: string,
  languages: string[],
  takesThirdParties: boolean,
): Record<string, unknown> => ({
  issuer,
  authorization_endpoint: `${issuer}/oauth/authorize`,
  token_endpoint: `${issuer}/oauth/token`,
  device_authorization_endpoint: `${issuer}/oauth/device`,
  userinfo_endpoint: `${issuer}/userinfo`,
  end_session_endpoint: `${issuer}/oauth/logout`,
  revocation_endpoint: `${issuer}/oauth/revoke`,
  introspection_endpoint: `${issuer}/oauth/introspect`,
  ...(takesThirdParties && {
    registration_endpoint: `${issuer}/oauth/register`,
    client_id_metadata_document_supported: true,
  }),
  jwks_uri: `${issuer}/.well-known/jwks.json`,
  // Every login gives a refresh token, so `offline_access` may be asked for and changes nothing.
  scopes_supported: [...SCOPES, 'offline_access'],
  response_types_supported: RESPONSE_TYPES,
  response_modes_supported: RESPONSE_MODES,
  grant_types_supported: GRANT_TYPES,
  acr_values_supported: ACR_VALUES,
  subject_types_supported: ['public'],
  id_token_signing_alg_values_supported: ['RS256'],
  code_challenge_methods_supported: ['S256'],
  prompt_values_supported: ['none', 'login', 'consent', 'select_account'],
  token_endpoint_auth_methods_supported: ['none', ...CLIENT_AUTHENTICATION],
  revocation_endpoint_auth_methods_supported: ['none', ...CLIENT_AUTHENTICATION],
  introspection_endpoint_auth_methods_supported: CLIENT_AUTHENTICATION,
  claims_supported: [
    ...['sub', 'sid', 'amr', 'acr', 'auth_time', 'name', 'preferred_username', 'locale', 'domain', 'roles', 'groups'],
    ...['email', 'email_verified', 'phone_number', 'phone_number_verified'],
  ],
  ui_locales_supported: languages.map(publicTag),
  backchannel_logout_supported: true,
  backchannel_logout_session_supported: true,
  request_uri_parameter_supported: false,
  authorization_response_iss_parameter_supported: true,
})
