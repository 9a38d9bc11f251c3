import * as z from 'zod';

export interface SettingInfo {
  description: string;
  /** The default value as text, written the way an operator would write it. */
  default?: string;
  /** Describes a default that depends on other settings. Only used to generate the docs. */
  derivedDefault?: string;
  /** Marks the value as secret. `true` masks all of it; a function returns the part that is safe to display. */
  secret?: true | ((text: string) => string);
}

export const settingInfo = z.registry<SettingInfo>();

/** A zod schema that parses a setting's text into a value of type `T`. */
export type Format<T> = z.ZodType<T, string>;

/** Declares a setting: applies its default, or else makes it optional, and records `info` in `settingInfo`. */
export function setting<T>(format: Format<T>, info: SettingInfo & { default: string }): z.ZodPrefault<Format<T>>;
export function setting<T>(format: Format<T>, info: SettingInfo): z.ZodOptional<Format<T>>;
export function setting<T>(format: Format<T>, info: SettingInfo): z.ZodType {
  const schema = info.default === undefined ? format.optional() : format.prefault(info.default);
  settingInfo.add(schema, info);
  return schema;
}

/** A group of related settings, which the docs list under one heading. */
export interface SettingGroup<Shape extends z.ZodRawShape = z.ZodRawShape> {
  title: string;
  shape: Shape;
}
