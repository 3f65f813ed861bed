import { checkChoice } from '#internal/base/checks';

/** All the parts of a long benchmark, or the one that an environment variable names. */
export function chosenParts<Part>(variable: string, parts: Record<string, Part>): Part[] {
  const name = process.env[variable];
  if (name === undefined) return Object.values(parts);
  checkChoice(name, variable, Object.keys(parts));
  return [parts[name]];
}
