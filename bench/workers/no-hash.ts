// Takes the place of bcryptjs, to show what a login costs apart from the hash. The library still loads.
export * from '../../node_modules/bcryptjs/index.js'

export const compareSync = (): boolean => true
