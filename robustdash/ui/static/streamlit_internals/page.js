// What our scripts read from Streamlit's page beyond its documented interface.

// The server may stand under a base path. If so, the page that it first sent holds that address.
export const serverAddress = () => window.__streamlit?.BACKEND_BASE_URL ?? location.href;

export const mainArea = () => window.document.querySelector("[data-testid=stMainBlockContainer]");

export function isConnectedAndAtRest() {
  const { testScriptState, testConnectionState } =
    window.document.querySelector("[data-testid=stApp]").dataset;
  return testScriptState === "notRunning" && testConnectionState === "CONNECTED";
}
