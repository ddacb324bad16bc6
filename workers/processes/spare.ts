/** Whichever run needs one of these first starts it, and later runs and the user then share it. */
export const BUILD_DAEMONS: readonly string[] = [
  "*java *org.gradle.launcher.daemon.bootstrap.GradleDaemon*",
  "*java *org.jetbrains.kotlin.daemon.KotlinCompileDaemon*",
  "*java *org.mvndaemon.mvnd.*",
  "*java *bloop.BloopServer*",
  "*sccache",
  "*watchman --foreground*",
  "*dotnet *VBCSCompiler.dll*",
  "adb * fork-server *",
  "gpg-agent *--daemon*",
];

/** Makes the test of a command line against globs, in which `*` also stands for slashes and spaces. */
export function matcherOf(globs: readonly string[]): (commandLine: string) => boolean {
  const escaped = globs.map((glob) => glob.replace(/[\\^$.+()[\]{}|]/g, "\\$&"));
  const patterns = escaped.map(
    (glob) => new RegExp(`^${glob.replace(/\*+/g, ".*").replaceAll("?", ".")}$`, "s"),
  );
  return (commandLine) => patterns.some((pattern) => pattern.test(commandLine));
}
