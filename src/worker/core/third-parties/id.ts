/** Begins the id of a third party that registered itself. No key of a settings row can hold a `~`. */
export const REGISTERED = 'app~'

/** Such an id is the URL of the client's metadata document. No key of a settings row can hold a `/`. */
export const namesDocument = (clientId: string): boolean => clientId.startsWith('https://')

/** The id alone tells, so a third party is never taken for one of the operator's clients. */
export const isThirdParty = (clientId = ''): boolean => clientId.startsWith(REGISTERED) || namesDocument(clientId)
