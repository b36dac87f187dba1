// Takes the place of bcryptjs on both sides, to show what a login costs apart from the hash. The library still loads.
export * from '../../node_modules/bcryptjs/index.js'

export const compareSync = (): boolean => true
