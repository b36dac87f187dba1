CREATE TABLE IF NOT EXISTS `t_event` (
	`id` bigint AUTO_INCREMENT NOT NULL,
	`at` bigint NOT NULL,
	`type` varchar(32) NOT NULL,
	`userId` varchar(128),
	`actor` varchar(128),
	`address` varchar(45),
	`country` varchar(2),
	`requestId` varchar(36) NOT NULL,
	`detail` mediumtext NOT NULL,
	CONSTRAINT `t_event_id` PRIMARY KEY(`id`),
	INDEX `event_time` (`at`),
	INDEX `event_type` (`type`,`at`),
	INDEX `event_user` (`userId`,`at`),
	INDEX `event_address` (`address`,`at`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
CREATE TABLE IF NOT EXISTS `t_session` (
	`sid` varchar(22) NOT NULL,
	`family` varchar(22) NOT NULL,
	`userId` varchar(128) NOT NULL,
	`clientId` varchar(96) NOT NULL,
	`accountVersion` bigint NOT NULL,
	`amr` mediumtext NOT NULL,
	`scope` varchar(64),
	`salt` varchar(22) NOT NULL,
	`generation` int NOT NULL,
	`rotations` mediumtext NOT NULL,
	`authTime` bigint NOT NULL,
	`seenAt` bigint NOT NULL,
	`expiresAt` bigint NOT NULL,
	`ended` boolean NOT NULL,
	`address` varchar(45),
	`country` varchar(2),
	`userAgent` varchar(255),
	CONSTRAINT `t_session_sid` PRIMARY KEY(`sid`),
	INDEX `session_user` (`userId`,`expiresAt`),
	INDEX `session_family` (`family`),
	INDEX `session_expiry` (`expiresAt`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
CREATE TABLE IF NOT EXISTS `t_storage` (
	`id` bigint AUTO_INCREMENT NOT NULL,
	`nameSpace` varchar(64) NOT NULL,
	`groupId` varchar(128) NOT NULL,
	`dataId` varchar(96) NOT NULL,
	`dataValue` mediumtext,
	CONSTRAINT `t_storage_id` PRIMARY KEY(`id`),
	CONSTRAINT `storage_key` UNIQUE(`nameSpace`,`groupId`,`dataId`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
CREATE TABLE IF NOT EXISTS `t_login_name` (
	`domain` varchar(64) NOT NULL,
	`loginName` varchar(255) NOT NULL,
	`userId` varchar(128) NOT NULL,
	`aliasOf` varchar(255),
	CONSTRAINT `t_login_name_domain_loginName_pk` PRIMARY KEY(`domain`,`loginName`),
	INDEX `login_name_search` (`loginName`,`domain`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
CREATE TABLE IF NOT EXISTS `t_user` (
	`id` varchar(128) NOT NULL,
	`handle` varchar(22) NOT NULL,
	`domain` varchar(64) NOT NULL,
	`name` varchar(255) NOT NULL,
	`email` varchar(255),
	`emailVerified` boolean NOT NULL,
	`phone` varchar(16),
	`phoneVerified` boolean NOT NULL,
	`passwordHash` varchar(100),
	`passwordChangedAt` bigint NOT NULL,
	`factors` mediumtext NOT NULL,
	`roles` mediumtext NOT NULL,
	`rules` mediumtext,
	`enabled` boolean NOT NULL,
	`version` bigint NOT NULL,
	`keptSession` varchar(22),
	`spent` mediumtext NOT NULL,
	`revision` bigint NOT NULL,
	`createdAt` bigint NOT NULL,
	CONSTRAINT `t_user_id` PRIMARY KEY(`id`),
	CONSTRAINT `user_handle` UNIQUE(`handle`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
--> statement-breakpoint
INSERT IGNORE INTO `t_storage` (`nameSpace`, `groupId`, `dataId`, `dataValue`) VALUES
	('_system', 'auth', 'policy', '{"passwordPeriod":90,"errorTimes":5,"lockTime":5,"minLength":8}'),
	('_system', 'auth', 'access_token_validity_seconds', '43200'),
	('_system', 'auth', 'refresh_token_validity_seconds', '86400'),
	('_system', 'auth', 'refresh_token_grace_seconds', '30'),
	('_system', 'auth', 'origins', '[]'),
	('_system', 'console', 'consoleConfig', '{"overTime":360,"stageName":"Postern"}');
