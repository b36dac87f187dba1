/** Begins the id of a third party that registered itself. No key of a settings row can hold a `~`. */
export const REGISTERED = 'app~'

/** Begins an id that is the URL of the client's metadata document. No key of a settings row can hold a `/`. */
const DOCUMENT = 'https://'

export const THIRD_PARTY_PREFIXES = [REGISTERED, DOCUMENT]

export const namesDocument = (clientId: string): boolean => clientId.startsWith(DOCUMENT)

/** The id alone tells, so a third party is never taken for one of the operator's clients. */
export const isThirdParty = (clientId = ''): boolean =>
  THIRD_PARTY_PREFIXES.some((prefix) => clientId.startsWith(prefix))
