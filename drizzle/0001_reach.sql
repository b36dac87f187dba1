CREATE TABLE IF NOT EXISTS `t_consent` (
	`userId` varchar(128) NOT NULL,
	`id` varchar(22) NOT NULL,
	`clientId` varchar(255) NOT NULL,
	`resource` varchar(255) NOT NULL,
	`scopes` mediumtext NOT NULL,
	`redirectHost` varchar(255) NOT NULL,
	`accountVersion` bigint NOT NULL,
	`stamp` varchar(5) NOT NULL,
	`grantedAt` bigint NOT NULL,
	CONSTRAINT `t_consent_userId_id_pk` PRIMARY KEY(`userId`,`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
CREATE TABLE IF NOT EXISTS `t_third_party` (
	`id` varchar(255) NOT NULL,
	`name` varchar(255) NOT NULL,
	`redirectUris` mediumtext NOT NULL,
	`secretDigest` varchar(64),
	`createdAt` bigint NOT NULL,
	`staleAt` bigint,
	`expiresAt` bigint NOT NULL,
	CONSTRAINT `t_third_party_id` PRIMARY KEY(`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
CREATE TABLE IF NOT EXISTS `t_identity` (
	`domain` varchar(64) NOT NULL,
	`issuer` varchar(255) NOT NULL,
	`subject` varchar(255) NOT NULL,
	`userId` varchar(128) NOT NULL,
	CONSTRAINT `t_identity_domain_issuer_subject_pk` PRIMARY KEY(`domain`,`issuer`,`subject`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
CREATE TABLE IF NOT EXISTS `t_delivery` (
	`id` varchar(32) NOT NULL,
	`endpoint` varchar(128) NOT NULL,
	`type` varchar(32) NOT NULL,
	`userId` varchar(128),
	`body` mediumtext NOT NULL,
	`state` varchar(16) NOT NULL,
	`attempts` int NOT NULL,
	`result` varchar(64),
	`createdAt` bigint NOT NULL,
	`triedAt` bigint,
	`dueAt` bigint,
	CONSTRAINT `t_delivery_id` PRIMARY KEY(`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
ALTER TABLE `t_session` MODIFY COLUMN `clientId` varchar(255) NOT NULL;
--> statement-breakpoint
ALTER TABLE `t_session` MODIFY COLUMN `scope` text;
--> statement-breakpoint
ALTER TABLE `t_user` MODIFY COLUMN `passwordHash` varchar(1024);
--> statement-breakpoint
ALTER TABLE `t_session` ADD `passed` mediumtext;
--> statement-breakpoint
ALTER TABLE `t_session` ADD `resource` varchar(255);
--> statement-breakpoint
ALTER TABLE `t_session` ADD `tokenDigest` varchar(22);
--> statement-breakpoint
ALTER TABLE `t_session` ADD `tokenUsedAt` bigint;
--> statement-breakpoint
ALTER TABLE `t_user` ADD `displayName` varchar(255);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `locale` varchar(35);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `metadata` mediumtext;
--> statement-breakpoint
ALTER TABLE `t_user` ADD `foreignHash` boolean;
--> statement-breakpoint
ALTER TABLE `t_user` ADD `passwordHistory` mediumtext;
--> statement-breakpoint
ALTER TABLE `t_user` ADD `identities` mediumtext;
--> statement-breakpoint
ALTER TABLE `t_user` ADD `devices` mediumtext;
--> statement-breakpoint
CREATE INDEX `consent_client` ON `t_consent` (`clientId`);
--> statement-breakpoint
CREATE INDEX `third_party_expiry` ON `t_third_party` (`expiresAt`);
--> statement-breakpoint
CREATE INDEX `delivery_due` ON `t_delivery` (`dueAt`,`endpoint`);
--> statement-breakpoint
CREATE INDEX `delivery_time` ON `t_delivery` (`createdAt`);
--> statement-breakpoint
CREATE INDEX `delivery_endpoint` ON `t_delivery` (`endpoint`,`createdAt`);
--> statement-breakpoint
CREATE INDEX `delivery_state` ON `t_delivery` (`state`,`endpoint`,`createdAt`);
--> statement-breakpoint
CREATE INDEX `user_foreign_hash` ON `t_user` (`foreignHash`);
