/* Offers a file once on a named pipe, as Wireshark's capture helpers do: pipe NAME FILE */
#include <stdio.h>
#include <windows.h>

int main(int count, char **arguments)
{
    FILE *file = count == 3 ? fopen(arguments[2], "rb") : NULL;
    if (!file)
        return 2;
    HANDLE pipe = CreateNamedPipeA(arguments[1], PIPE_ACCESS_OUTBOUND, 0, 1, 0, 0, 0, NULL);
    puts("ready");
    fflush(stdout);
    ConnectNamedPipe(pipe, NULL);
    /* Pieces this small split every header. */
    char piece[7];
    for (DWORD length; (length = (DWORD)fread(piece, 1, sizeof piece, file));)
        if (!WriteFile(pipe, piece, length, &length, NULL))
            return 1;
    return !FlushFileBuffers(pipe);
}
