<?php
// A front controller in the usual manner: PHP decodes the path, the query and the form, and a pattern picks the handler.
$method = strtoupper($_POST['_method'] ?? $_SERVER['REQUEST_METHOD']);
$path = rtrim($_SERVER['PATH_INFO'] ?? $_SERVER['SCRIPT_NAME'], '/');
$isJson = str_contains(strtolower($_SERVER['CONTENT_TYPE'] ?? ''), 'json');
$body = $isJson ? json_decode(file_get_contents('php://input'), true) : $_POST;

foreach (json_decode(getenv('ROUTES'), true) as $handler => [$verb, $pattern]) {
    $regex = '#^' . str_replace(':name', '([^/]+)', $pattern) . '$#i';
    if ($verb !== ($method === 'HEAD' ? 'GET' : $method) || !preg_match($regex, $path, $found)) continue;
    $seen = ['handler' => $handler, 'name' => $found[1] ?? null, 'query' => $_GET, 'body' => $body];
    header('x-seen: ' . rawurlencode(json_encode($seen, JSON_INVALID_UTF8_SUBSTITUTE)));
    exit;
}
http_response_code(404);
