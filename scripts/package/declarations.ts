/** The library's types in one file, which names nothing of Deno or of our inside. */

import { dirname, join } from "node:path";
import ts from "typescript";

function parse(path: string): ts.SourceFile {
  const { outputText } = ts.transpileDeclaration(Deno.readTextFileSync(path), {
    fileName: path,
    compilerOptions: { stripInternal: true, strict: true, target: ts.ScriptTarget.ESNext },
  });
  return ts.createSourceFile(path, outputText, ts.ScriptTarget.ESNext, true);
}

function namesOf(statement: ts.Statement): (string | undefined)[] {
  return ts.isVariableStatement(statement)
    ? statement.declarationList.declarations.map(({ name }) => name.getText())
    : [(statement as ts.DeclarationStatement).name?.text];
}

/** The declarations of these exports, or of all, followed to the files that have them. */
function declare(path: string, wanted?: string[]): string[] {
  const isWanted = (name?: string): boolean =>
    name !== undefined && (wanted?.includes(name) ?? true);
  return parse(path).statements.flatMap((statement) => {
    if (!ts.isExportDeclaration(statement)) {
      return namesOf(statement).some(isWanted) ? [statement.getFullText().trim()] : [];
    }
    const { exportClause: clause, moduleSpecifier: from } = statement;
    if (!clause || !ts.isNamedExports(clause) || !from || !ts.isStringLiteral(from)) return [];
    const names = clause.elements.map(({ name }) => name.text).filter(isWanted);
    return names.length === 0 ? [] : declare(join(dirname(path), from.text), names);
  });
}

/** The exports are enough, since `deno doc --lint` lets them refer to nothing but each other. */
export function declarations(entry: string): string {
  const text = ['/// <reference lib="esnext.disposable" />', ...declare(entry), ""].join("\n\n");
  return text.replace(/"[./]+\/mod\.ts"/g, '"icefs"');
}
