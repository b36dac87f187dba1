CREATE TABLE user (
  id varchar(36) PRIMARY KEY,
  name varchar(255) NOT NULL,
  email varchar(255) NOT NULL UNIQUE,
  emailVerified boolean NOT NULL DEFAULT false,
  image text,
  twoFactorEnabled boolean,
  phoneNumber varchar(255) UNIQUE,
  phoneNumberVerified boolean,
  createdAt timestamp(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3),
  updatedAt timestamp(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3)
);
CREATE TABLE account (
  id varchar(36) PRIMARY KEY,
  accountId text NOT NULL,
  providerId text NOT NULL,
  userId varchar(36) NOT NULL,
  accessToken text,
  refreshToken text,
  idToken text,
  accessTokenExpiresAt timestamp(3) NULL,
  refreshTokenExpiresAt timestamp(3) NULL,
  scope text,
  password text,
  createdAt timestamp(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3),
  updatedAt timestamp(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3),
  INDEX (userId)
);
CREATE TABLE twoFactor (
  id varchar(36) PRIMARY KEY,
  secret varchar(255) NOT NULL,
  backupCodes text NOT NULL,
  userId varchar(36) NOT NULL,
  verified boolean,
  failedVerificationCount int,
  lockedUntil timestamp(3) NULL,
  INDEX (secret),
  INDEX (userId)
);
CREATE TABLE jwks (
  id varchar(36) PRIMARY KEY,
  publicKey text NOT NULL,
  privateKey text NOT NULL,
  alg text,
  crv text,
  createdAt timestamp(3) NOT NULL,
  expiresAt timestamp(3) NULL
);
