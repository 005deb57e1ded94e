export interface RoleDefinition {
  name: string;
  description?: string;
  /** Another of the roles, whose permissions this one has too. */
  inherit?: string;
  permissions?: readonly { type: "read" | "write"; schemas: readonly string[] }[];
}
